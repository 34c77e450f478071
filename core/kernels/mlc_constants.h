/* What the multilevel kernels on the CPU and on a GPU agree on. */
#ifndef GFI_MLC_CONSTANTS_H
#define GFI_MLC_CONSTANTS_H

enum {
  GFI_MLC_CROSS = 6, /* amplitudes on an axis of 32-QAM; the square QAMs have 4, 8, 16 or 32 */
  /* A position is an int8 with this many steps from one amplitude to the next. The cross needs
   * finer steps for its diagonal decision boundaries. */
  GFI_MLC_SQUARE_STEPS = 8,
  GFI_MLC_CROSS_STEPS = 16,
  /* So many LLRs of 0 in a row are a gap in the signal. Noise gives about one 0 in 200 lanes. */
  GFI_MLC_GAP_LANES = 6,
  GFI_MLC_FINE_BITS = 10 /* x is first rounded to this many binary places */
};

#endif
