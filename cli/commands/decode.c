#include "capture/output.h"
#include "capture/payload.h"
#include "capture/sigmf.h"
#include "commands/commands.h"
#include "common/message.h"
#include "pipeline/batch.h"
#include "pipeline/fec_stats.h"
#include "pipeline/frame_reader.h"
#include "pipeline/mode_cache.h"
#include "stream/families.h"

#include <string.h>
#include <unistd.h>

static int refuse_stats(const char *name, const options *given) {
  return wants_stats(given)
             ? fail(STATUS_INPUT, "--stats and --plot are for the eth-* and rs-* modes, not for %s",
                    name)
             : STATUS_OK;
}

static int decode_aligned(batch_item *item, reader *input, const gfec_mode *mode, options given) {
  frame_writer *out;
  int status = payload_choose(&given, item->output, mode);
  if (!status && !gfec_mode_size(mode, GFEC_RS_WORDS))
    status = refuse_stats(gfec_mode_name(mode), &given);
  if (!status)
    status = frame_writer_open(&out, input, item->output, item->report, &given);
  if (status)
    return status;
  status = decode_frames(input, mode, out, &given);
  item->result.frames = frame_writer_totals(out)->frames;
  item->result.failed = frame_writer_totals(out)->failed;
  return frame_writer_close(out, status);
}

static int refuse_soft_output(const char *name, const options *given) {
  return given->soft_output
             ? fail(STATUS_INPUT, "%s is a stream mode, and has no soft output", name)
             : STATUS_OK;
}

/* `name` is NULL to take the mode that the recording names. */
static int decode_input(batch_item *item, reader *input, const char *name, const options *given) {
  if (!name)
    name = reader_info(input)->mode;
  if (!name[0])
    return fail(STATUS_INPUT, "%s does not record its mode: use gigafec decode MODE IN -o OUT",
                reader_name(input));
  const stream_family *family = stream_family_of(name);
  if (family && !family->decode)
    return fail(STATUS_INPUT, "%s is one lane of a capture: use gigafec decode %s LANE... -o OUT",
                reader_name(input), name);
  if (family)
    return refuse_soft_output(name, given) || refuse_stats(name, given)
               ? STATUS_INPUT
               : family->decode(item, input, name, given);
  const gfec_mode *mode;
  int status = mode_cache_acquire(&mode, name);
  if (!status)
    status = decode_aligned(item, input, mode, *given);
  mode_cache_release(mode);
  return status;
}

static void decode_file(batch_item *item, const options *given, const void *mode_name) {
  reader *input;
  const stream_family *family = mode_name ? stream_family_of(mode_name) : NULL;
  options reading = *given;
  reading.takes_samples = family && family->takes_samples;
  int status = reader_open(&input, item->input, &reading);
  item->result.status = status ? status : decode_input(item, input, mode_name, given);
  reader_close(input);
}

/* The mode may be left out where the inputs are SigMF. */
static bool begins_with_mode(const options *given) {
  const char *first = given->operands[0];
  if (given->operand_count == 1)
    return false;
  return strchr(first, '=') ||
         !(format_of_path(first) || has_extension(first, "/") || sigmf_member_name(first));
}

/* A wrong mode is reported once, before any file is touched. */
static int check_mode(const char *name, const options *given) {
  if (stream_family_of(name))
    return refuse_soft_output(name, given) ? STATUS_INPUT : stream_check_mode(name);
  const gfec_mode *mode;
  const int status = mode_cache_acquire(&mode, name);
  mode_cache_release(mode);
  return status;
}

/* Files are told apart when they are opened, but a pipe has only its name. */
static int check_outputs_differ(const options *given) {
  const char *const names[] = {"-o", "--report", "--soft-output", "--stats"};
  const char *const paths[] = {given->output, given->report, given->soft_output, given->stats};
  for (size_t i = 0; i < sizeof paths / sizeof paths[0]; i++)
    for (size_t j = 0; paths[i] && j < i; j++)
      if (paths[j] && !strcmp(paths[i], paths[j]) && strcmp(paths[i], "/dev/null") != 0)
        return fail(STATUS_INPUT, "%s and %s cannot both be %s", names[j], names[i], paths[i]);
  return STATUS_OK;
}

static int check_options(const options *given) {
  if (check_outputs_differ(given))
    return STATUS_INPUT;
  if (given->extrinsic && !given->soft_output)
    return fail(STATUS_INPUT, "--extrinsic needs --soft-output FILE");
  const char *only = given->operand_count == 1 ? given->operands[0] : NULL;
  if (only && !format_of_path(only) && !given->format && !sigmf_member_name(only) &&
      access(only, F_OK))
    return fail(STATUS_INPUT, "usage: gigafec decode MODE IN... -o OUT");
  int status = given->symbol_snr ? output_protect(given->symbol_snr) : STATUS_OK;
  return !status && given->matrices ? output_protect(given->matrices) : status;
}

int run_decode(const options *given) {
  const size_t first = begins_with_mode(given);
  const char *mode_name = first ? given->operands[0] : NULL;
  batch files = {0};
  int status = check_options(given);
  if (!status && mode_name)
    status = check_mode(mode_name, given);
  const stream_family *family = mode_name ? stream_family_of(mode_name) : NULL;
  if (!status && family && family->decode_lanes)
    return family->decode_lanes(mode_name, given->operands + 1, given->operand_count - 1, given);
  if (!status)
    status = batch_plan(&files, given->operands + first, given->operand_count - first, given);
  if (!status && files.count > 1 && given->soft_output)
    status = fail(STATUS_INPUT, "soft output goes to one file, so decode one input at a time");
  if (!status && files.count > 1 && wants_stats(given))
    status = fail(STATUS_INPUT, "--stats and --plot describe one input, so decode one at a time");
  status = batch_share(&files, status, given, decode_file, mode_name);
  mode_cache_clear();
  return worst_status(status, batch_close(&files));
}
