#include "pipeline/frame_reader.h"

#include "capture/bits.h"
#include "capture/csi_file.h"
#include "common/message.h"
#include "pipeline/equalised_gain.h"
#include "pipeline/frame_queue.h"
#include "pipeline/polarity.h"

#include <math.h>
#include <string.h>

typedef struct frame_reader {
  reader *input;
  const gfec_mode *mode;
  const options *given;
  gfec_format format; /* as the decoder gets it */
  size_t values, input_bytes;
  bool widens;       /* llr8 with --llr-scale becomes floats, which the decoder can scale */
  bool converts;     /* the samples' type is not one of the library's, so they become floats */
  bool needs_gain;   /* see equalised_gain.h */
  float gain, es_n0; /* 0: the decoder estimates it */
  bit_reader bits;
  csi_file snr, matrices;
} frame_reader;

static void warn_unused(const frame_reader *frames, bool is_given, const char *option) {
  if (is_given)
    say("warning: %s does not apply to the format of %s", option, reader_name(frames->input));
}

static int open_matrices(frame_reader *frames) {
  const size_t floats = gfec_mode_size(frames->mode, GFEC_MATRIX_FLOATS);
  if (!floats)
    return frames->given->matrices
               ? fail(STATUS_INPUT, "--matrices is for modes with several antennas, and %s has one",
                      gfec_mode_name(frames->mode))
               : STATUS_OK;
  const size_t senders = gfec_mode_size(frames->mode, GFEC_TRANSMIT_ANTENNAS);
  const size_t receivers = gfec_mode_size(frames->mode, GFEC_RECEIVE_ANTENNAS);
  reader_join_channels(frames->input, receivers);
  if (!frames->given->matrices)
    return STATUS_OK;
  return csi_file_open(&frames->matrices, "--matrices", frames->given->matrices, floats,
                       2 * receivers * senders);
}

static float or_automatic(double value) { return isnan(value) ? 0 : (float)value; }

static int prepare_symbols(frame_reader *frames) {
  const options *given = frames->given;
  warn_unused(frames, given->llr_invert, "--llr-invert");
  warn_unused(frames, given->llr_order, "--llr-order");
  warn_unused(frames, !isnan(given->llr_scale), "--llr-scale");
  frames->values = gfec_mode_size(frames->mode, GFEC_RECEIVED_SYMBOLS);
  frames->gain = or_automatic(given->gain);
  frames->es_n0 = or_automatic(pow(10, given->snr_db / 10));
  frames->needs_gain =
      given->symbol_snr && isnan(given->gain) && reader_has_integers(frames->input);
  int status = open_matrices(frames);
  frames->format = GFEC_CF32;
  frames->converts = frames->needs_gain || !reader_native_format(frames->input, &frames->format);
  frames->input_bytes = symbol_bytes(frames->format) * frames->values;
  if (!status && given->symbol_snr)
    status = csi_file_open(&frames->snr, "--symbol-snr", given->symbol_snr, frames->values, 1);
  return status;
}

static int prepare_bits(frame_reader *frames, bool unpacked) {
  warn_unused(frames, !isnan(frames->given->llr_scale), "--llr-scale");
  if (frames->given->llr_order == ORDER_CHANNEL)
    return fail(STATUS_INPUT, "--llr-order channel is for LLRs; hard bits are in codeword order");
  frames->format = GFEC_BITS;
  frames->values = gfec_mode_size(frames->mode, GFEC_CODED_BITS);
  frames->input_bytes = bytes_for(frames->values);
  frames->bits = (bit_reader){.input = frames->input, .unpacked = unpacked};
  return STATUS_OK;
}

static int prepare_llrs(frame_reader *frames, bool are_floats) {
  const bool as_sent = frames->given->llr_order == ORDER_CHANNEL;
  frames->widens = !are_floats && !isnan(frames->given->llr_scale);
  frames->values = gfec_mode_size(frames->mode, as_sent ? GFEC_SENT_BITS : GFEC_CODED_BITS);
  if (are_floats || frames->widens) {
    frames->format = as_sent ? GFEC_SENT_LLR32 : GFEC_LLR32;
    frames->input_bytes = sizeof(float) * frames->values;
  } else {
    frames->format = as_sent ? GFEC_SENT_LLR8 : GFEC_LLR8;
    frames->input_bytes = frames->values;
  }
  return STATUS_OK;
}

static int prepare(frame_reader *frames) {
  const options *given = frames->given;
  const file_format format = reader_format(frames->input);
  if (format_has_symbols(format))
    return prepare_symbols(frames);
  warn_unused(frames, !isnan(given->snr_db), "--snr");
  warn_unused(frames, !isnan(given->gain), "--gain");
  warn_unused(frames, given->symbol_snr, "--symbol-snr");
  warn_unused(frames, given->matrices, "--matrices");
  return format >= FORMAT_BITS ? prepare_bits(frames, format == FORMAT_U8)
                               : prepare_llrs(frames, format == FORMAT_LLR32);
}

static size_t read_widened(frame_reader *frames, float *llr) {
  int8_t *narrow = (int8_t *)(llr + frames->values);
  size_t got = reader_bytes(frames->input, narrow, frames->values);
  for (size_t i = 0; i < got; i++)
    llr[i] = 0.25F * (float)narrow[i];
  return got;
}

/* Unsigned bytes have no zero: their silence is half a step to either side, which at the right
 * gain would be a perfect all-zero codeword. */
static size_t read_converted(frame_reader *frames, float *symbols) {
  const size_t got = reader_samples(frames->input, symbols, frames->values);
  for (size_t i = 0; i < 2 * got; i++)
    if (fabsf(symbols[i]) != 0x1p-8F || symbols[i] != symbols[0])
      return got;
  memset(symbols, 0, 2 * got * sizeof *symbols);
  return got;
}

/* Returns the number of values, counting one that the input ends inside. */
static size_t read_values(frame_reader *frames, gfec_frame *frame, void *room) {
  /* Packed frames may begin inside a byte. */
  const bool is_unchanged =
      !frames->converts && !frames->widens && !frames->given->llr_invert &&
      (frames->format != GFEC_BITS || (!frames->bits.unpacked && frames->values % 8 == 0));
  const void *borrowed = is_unchanged ? reader_borrow(frames->input, frames->input_bytes) : NULL;
  if (borrowed) {
    frame->input = borrowed;
    return frames->values;
  }
  if (frames->converts)
    return read_converted(frames, room);
  if (symbol_bytes(frames->format))
    return reader_native_samples(frames->input, room, frames->values);
  if (frames->format == GFEC_BITS)
    return bits_read(&frames->bits, room, frames->values);
  if (frames->widens)
    return read_widened(frames, room);
  const size_t width =
      frames->format == GFEC_LLR32 || frames->format == GFEC_SENT_LLR32 ? sizeof(float) : 1;
  size_t bytes = reader_bytes(frames->input, room, frames->input_bytes);
  return bytes && bytes < width ? 1 : bytes / width;
}

/* A frame's room holds its input, and from the next whole float on, its CSI. */
static size_t input_floats(const frame_reader *frames) {
  return (frames->input_bytes + sizeof(float) - 1) / sizeof(float);
}

static size_t room_bytes(const frame_reader *frames) {
  const size_t floats =
      input_floats(frames) + csi_file_room(&frames->snr) + csi_file_room(&frames->matrices);
  return sizeof(float) * floats + (frames->widens ? frames->values : 0);
}

static int find_gain(frame_reader *frames, gfec_frame *frame) {
  const int status = equalised_gain(&frames->gain, frames->mode, *frame, frames->given);
  frame->gain = frames->gain;
  frames->needs_gain = frames->gain == 0;
  if (!status && !frames->needs_gain && !frames->given->in_batch)
    say("%s: the equalised symbols' amplitude is taken as %g of full scale; --gain states it",
        reader_name(frames->input), frames->gain);
  return status;
}

static int describe_frame(frame_reader *frames, gfec_frame *frame, void *room) {
  const options *given = frames->given;
  frame->format = frames->format;
  if (!symbol_bytes(frame->format)) {
    frame->llr_scale = or_automatic(given->llr_scale);
    if (given->llr_invert)
      polarity_invert(frame->format, room, frame->input_bytes);
    return STATUS_OK;
  }
  frame->gain = frames->gain;
  frame->snr = frames->es_n0;
  frame->symbol_count = frames->snr.floats;
  frame->matrix_floats = frames->matrices.floats;
  float *csi = (float *)room + input_floats(frames);
  int status = csi_file_next(&frames->snr, csi, &frame->symbol_snr);
  if (!status)
    status = csi_file_next(&frames->matrices, csi + csi_file_room(&frames->snr), &frame->matrices);
  return !status && frames->needs_gain ? find_gain(frames, frame) : status;
}

static int explain_end(const frame_reader *frames, uint64_t whole_frames, size_t left_over) {
  const char *name = reader_name(frames->input);
  const int status = worst_status(reader_status(frames->input), frames->bits.status);
  if (status > STATUS_FRAMES || interrupted())
    return status;
  if (left_over)
    return fail(STATUS_FRAMES, "%s ends inside frame %llu, which has %zu of its %zu %s%s", name,
                (unsigned long long)whole_frames, left_over, frames->values,
                symbol_bytes(frames->format) ? "symbols" : "bits",
                whole_frames ? "" : ": check the mode and the --format");
  return whole_frames || status ? status : fail(STATUS_INPUT, "%s is empty", name);
}

/* A failure of the queue's own is left for frame_queue_close to return. */
static int read_all(frame_reader *frames, frame_queue *queue) {
  for (uint64_t count = 0;; count++) {
    void *room;
    gfec_frame *frame = frame_queue_next(queue, &room);
    if (!frame)
      return STATUS_OK;
    const size_t got = read_values(frames, frame, room);
    if (got < frames->values)
      return frame_queue_drain(queue) ? explain_end(frames, count, got) : STATUS_OK;
    const int status = describe_frame(frames, frame, room);
    if (status)
      return status;
    frame_queue_add(queue);
  }
}

int decode_frames(reader *input, const gfec_mode *mode, frame_writer *out, const options *given) {
  frame_reader frames = {.input = input, .mode = mode, .given = given};
  frame_queue *queue = NULL;
  int status = prepare(&frames);
  const frame_queue_setup setup = {mode, frames.input_bytes, room_bytes(&frames), input, out,
                                   given};
  if (!status)
    status = frame_queue_open(&queue, &setup);
  if (!status)
    status = read_all(&frames, queue);
  status = worst_status(status, frame_queue_close(queue));
  csi_file_close(&frames.snr);
  csi_file_close(&frames.matrices);
  return status;
}
