/* Joint detection, a vector of channel uses at a time. */
#include "body/vector_lanes.h"

#include "kernels/joint_lanes.h"

const gfi_joint_kernels GFI_TABLE(joint) = {detect};
