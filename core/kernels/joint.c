/* Joint detection in generic C, a channel use at a time. */
#include "kernels/scalar_lanes.h"

#include "kernels/joint_lanes.h"

const gfi_joint_kernels gfi_joint_generic = {detect};
