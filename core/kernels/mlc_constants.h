/* What the multilevel kernels on the processor and on a device agree on. */
#ifndef GFI_MLC_CONSTANTS_H
#define GFI_MLC_CONSTANTS_H

enum {
  GFI_MLC_CROSS = 6,          /* amplitudes on an axis of 32-QAM; the others have 4, 8 or 16 */
  GFI_MLC_POSITION_STEPS = 16 /* a position's steps from one amplitude to the next */
};

#endif
