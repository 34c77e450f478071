/* The turbo modes: turbo-lte, the bare code; turbo, punctured for one QAM; and turbo-adaptive,
 * punctured for each of many sub-channels (ES 2 745 137). */
#include "mode/threshold.h"
#include "schemes/turbo/codec.h"
#include "schemes/turbo/constellations.h"
#include "schemes/turbo/lists.h"
#include "schemes/turbo/lte_rate_matching.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_K = 4096, DEFAULT_LTE_K = 6144, MAX_PACKETS = 64, MAX_RATE_TERM = 1000000 };
enum { LONG_BLOCK = 2048 };
enum { CRC_NONE, CRC_24A, CRC_24B };

/* The state while a mode is being built. */
typedef struct builder {
  gfec_mode *mode;
  gfi_turbo_mode *turbo;
  gfi_spec *spec;
  gfi_arena temporary;
  gfec_error *error;
} builder;

static gfec_status find_order(builder *b, const char *name, int32_t *order, size_t k) {
  if (!strcmp(name, "lte"))
    return gfi_turbo_lte_order(order, k, b->error);
  if (!strcmp(name, "cdma2000")) {
    gfi_turbo_cdma2000_order(order, k);
    return GFEC_OK;
  }
  if (!strcmp(name, "s-random")) {
    uint8_t *scratch = GFI_NEW(&b->temporary, uint8_t, k);
    if (!scratch)
      return gfi_no_memory(b->error);
    return gfi_mode_describe(b->mode, b->error, "spread", "%zu",
                             gfi_turbo_s_random_order(order, k, scratch));
  }
  gfi_text text;
  GFI_TRY(gfi_text_open(&text, &b->temporary, gfi_spec_path(b->spec, "interleaver"),
                        GFI_MAX_LIST_BYTES, b->error));
  return gfi_read_interleaver(text, &b->temporary, order, k, b->error);
}

/* Reads k and crc, whose defaults are given. */
static gfec_status create_code(builder *b, long k, int crc, const char *interleaver,
                               long parities) {
  static const uint64_t polynomials[] = {[CRC_24A] = GFI_CRC24A, [CRC_24B] = GFI_CRC24B};
  static const char *const crc_names[] = {"none", "24a", "24b"};
  gfi_turbo_mode *turbo = b->turbo;
  GFI_TRY(gfi_spec_integer(b->spec, "k", GFI_TURBO_MIN_BITS, GFI_TURBO_MAX_BITS, &k, b->error));
  GFI_TRY(gfi_spec_choice(b->spec, "crc", "none|24a|24b", &crc, b->error));
  if (crc && k <= GFI_TURBO_CRC_BITS)
    return gfi_fail(b->error, GFEC_ERROR_MODE, "k=%ld leaves no payload beside a 24-bit CRC", k);
  if (crc)
    GFI_TRY(gfi_crc_create(&turbo->crc, &b->mode->arena, polynomials[crc], b->error));
  turbo->puncturing.k = (size_t)k;
  turbo->payload_bits = (size_t)k - (crc ? GFI_TURBO_CRC_BITS : 0);
  int32_t *order = GFI_NEW(&b->temporary, int32_t, (size_t)k);
  if (!order)
    return gfi_no_memory(b->error);
  GFI_TRY(find_order(b, interleaver, order, (size_t)k));
  GFI_TRY(gfi_turbo_code_init(&turbo->code, &b->mode->arena, order, (size_t)k, (size_t)parities,
                              b->error));
  const bool named = !strcmp(interleaver, "lte") || !strcmp(interleaver, "cdma2000") ||
                     !strcmp(interleaver, "s-random");
  GFI_TRY(gfi_mode_describe(b->mode, b->error, "k", "%ld", k));
  GFI_TRY(gfi_mode_describe(b->mode, b->error, "interleaver", "%s",
                            named ? interleaver : gfi_spec_path(b->spec, "interleaver")));
  return gfi_mode_describe(b->mode, b->error, "crc", "%s", crc_names[crc]);
}

/* The keys that turbo and turbo-adaptive share. */
static gfec_status create_punctured_code(builder *b, int crc, long parities) {
  int order = 0, spare = 0;
  GFI_TRY(gfi_spec_choice(b->spec, "order", "puncture-first|interleave-first", &order, b->error));
  GFI_TRY(gfi_spec_choice(b->spec, "spare", "repeat|zeros", &spare, b->error));
  b->turbo->puncturing = (gfi_puncturing){.interleave_first = order, .spare_zeros = spare};
  const char *interleaver = gfi_spec_text(b->spec, "interleaver");
  return create_code(b, DEFAULT_K, crc, interleaver ? interleaver : "cdma2000", parities);
}

static gfec_status create_parts(builder *b, size_t count) {
  b->turbo->parts = GFI_NEW(&b->mode->arena, gfi_turbo_part, count);
  b->turbo->part_count = count;
  b->mode->payload_bits = count * b->turbo->payload_bits;
  b->mode->overhead_bits = count * b->turbo->code.k - b->mode->payload_bits;
  b->mode->batch_frames = (b->turbo->code.batch + count - 1) / count;
  return b->turbo->parts ? GFEC_OK : gfi_no_memory(b->error);
}

/* Appends the bits that one turbo word sends to the codeword. rank[i] becomes the codeword index of
 * the word's bit i. */
static gfec_status append_part(builder *b, gfi_turbo_part *part, int32_t **rank) {
  const gfi_packet *packet = &part->packet;
  const size_t word_bits = b->turbo->code.word_bits;
  int32_t *scratch = GFI_NEW(&b->temporary, int32_t, word_bits);
  *rank = GFI_NEW(&b->temporary, int32_t, word_bits);
  if (!scratch || !*rank)
    return gfi_no_memory(b->error);
  for (size_t i = 0; i < packet->sent_bits; i++)
    if (packet->source[i] >= 0)
      (*rank)[packet->source[i]] = 1;
  part->first_coded_bit = b->mode->coded_bits;
  for (size_t i = 0; i < word_bits; i++)
    if ((*rank)[i]) {
      scratch[part->coded_bits++] = (int32_t)i;
      (*rank)[i] = (int32_t)b->mode->coded_bits++;
    }
  if (part->coded_bits == word_bits)
    return GFEC_OK;
  return gfi_permutation_create(&part->codeword, &b->mode->arena, scratch, part->coded_bits,
                                word_bits, b->error);
}

/* Chooses the bits of a part by the puncturing rules. */
static gfec_status place_part(builder *b, gfi_packet *packet) {
  int32_t *scratch = GFI_NEW(&b->temporary, int32_t, gfi_placing_scratch(b->turbo->code.k));
  packet->source = GFI_NEW(&b->mode->arena, int32_t, packet->sent_bits);
  if (!scratch || !packet->source)
    return gfi_no_memory(b->error);
  gfi_place_bits(packet, &b->turbo->puncturing, scratch);
  return GFEC_OK;
}

static void rank_bits(int32_t *to, const int32_t *source, size_t count, const int32_t *rank) {
  for (size_t i = 0; i < count; i++)
    to[i] = source[i] < 0 ? source[i] : rank[source[i]];
}

/* ---- One constellation ---- */

static gfec_status create_modem(builder *b, unsigned label_bits, size_t symbols) {
  gfec_mode *mode = b->mode;
  const size_t k = b->turbo->code.k, word_bits = b->turbo->code.word_bits;
  mode->symbols = symbols;
  mode->sent_bits = symbols * label_bits;
  const size_t sent = b->turbo->puncturing.spare_zeros ? mode->coded_bits : mode->sent_bits;
  mode->threshold_db = gfi_fitted_threshold_db(&(gfi_coded_frame){.code = GFI_FIT_TURBO,
                                                                  .blocks = 1,
                                                                  .k = k,
                                                                  .n = mode->coded_bits,
                                                                  .sent = sent,
                                                                  .label_bits = label_bits});
  gfi_modem_spec spec = {
      .source = b->turbo->parts->packet.source, .symbols = symbols, .code_bits = word_bits};
  GFI_TRY(gfi_turbo_constellation(&spec.constellation, &mode->arena, label_bits, b->error));
  GFI_TRY(gfi_mode_describe(mode, b->error, "qam", "%u", 1U << label_bits));
  GFI_TRY(gfi_modem_create(&b->turbo->modem, &mode->arena, &spec, b->error));
  mode->modem = b->turbo->modem;
  return GFEC_OK;
}

static gfec_status send_in_order(builder *b, unsigned label_bits) {
  GFI_TRY(create_parts(b, 1));
  b->mode->coded_bits = b->turbo->parts->coded_bits = b->turbo->code.word_bits;
  return create_modem(b, label_bits, (b->mode->coded_bits + label_bits - 1) / label_bits);
}

/* For a mode of one part, whose packet lists the bits to send. */
static gfec_status send_packet(builder *b, unsigned label_bits) {
  const gfi_packet *packet = &b->turbo->parts->packet;
  int32_t *rank, *permutation = GFI_NEW(&b->mode->arena, int32_t, packet->sent_bits);
  if (!permutation)
    return gfi_no_memory(b->error);
  GFI_TRY(append_part(b, b->turbo->parts, &rank));
  rank_bits(permutation, packet->source, packet->sent_bits, rank);
  b->mode->permutation = permutation;
  return create_modem(b, label_bits, packet->sent_bits / label_bits);
}

static gfec_status build_lte(builder *b) {
  GFI_TRY(create_code(b, DEFAULT_LTE_K, CRC_NONE, "lte", 1));
  gfi_packet packet = {0};
  GFI_TRY(gfi_lte_rate_matching(b->mode, b->spec, b->turbo->code.k, &packet.source,
                                &packet.sent_bits, b->error));
  if (!packet.source)
    return send_in_order(b, 2);
  GFI_TRY(create_parts(b, 1));
  b->turbo->parts->packet = packet;
  return send_packet(b, 2);
}

/* The bits that a rate asks for. Rate 1/3 is the whole word, with its tail. Where the rate gives no
 * whole number, a long block is rounded up to 12 bits, so that QPSK, 16- and 64-QAM share a
 * codeword. At K = 4096 and rate 3/4 that length also has half the error floor of the nearest one.
 */
static gfec_status bits_at_rate(builder *b, const char *rate, size_t *bits) {
  char *end;
  const long top = strtol(rate, &end, 10), bottom = *end == '_' ? strtol(end + 1, &end, 10) : 0;
  if (*end || top < 1 || top >= bottom || bottom > MAX_RATE_TERM || bottom > 16 * top)
    return gfi_fail(b->error, GFEC_ERROR_MODE,
                    "rate=%.80s: expected a fraction such as 5/8, from 1/16 to below 1",
                    gfi_spec_path(b->spec, "rate"));
  const uint64_t scaled = b->turbo->code.k * (uint64_t)bottom;
  *bits = (size_t)(scaled / (uint64_t)top);
  if (scaled % (uint64_t)top)
    *bits = gfi_round_up(*bits + 1, b->turbo->code.k >= LONG_BLOCK ? 12 : 1);
  if (bottom >= 3 * top)
    *bits = GFI_MAX(*bits, b->turbo->code.word_bits);
  return GFEC_OK;
}

static gfec_status send_at_rate(builder *b, unsigned label_bits, const char *rate) {
  size_t bits;
  GFI_TRY(bits_at_rate(b, rate, &bits));
  GFI_TRY(create_parts(b, 1));
  gfi_packet *packet = &b->turbo->parts->packet;
  packet->segment_count = 1;
  packet->segments[0] =
      (gfi_segment){.label_bits = label_bits, .symbols = (bits + label_bits - 1) / label_bits};
  gfi_share_bits(packet, b->turbo->code.k, (const uint64_t[]){1});
  GFI_TRY(place_part(b, packet));
  GFI_TRY(gfi_mode_describe(b->mode, b->error, "parity_kept", "%zu of %zu", packet->segments->kept,
                            packet->segments->parity));
  return send_packet(b, label_bits);
}

static gfec_status build_fixed(builder *b) {
  long points = 4, parities = 1;
  GFI_TRY(gfi_spec_integer(b->spec, "qam", 4, 4096, &points, b->error));
  GFI_TRY(gfi_spec_integer(b->spec, "parities", 1, 2, &parities, b->error));
  const unsigned label_bits = gfi_turbo_label_bits(points);
  if (!label_bits)
    return gfi_fail(b->error, GFEC_ERROR_MODE, "qam=%ld: expected " GFI_TURBO_SIZES, points);
  const char *rate = gfi_spec_text(b->spec, "rate");
  if (parities == 2 && (rate || gfi_spec_text(b->spec, "order") || gfi_spec_text(b->spec, "spare")))
    return gfi_fail(b->error, GFEC_ERROR_MODE,
                    "parities=2 sends the whole rate-1/5 word in order: it takes no rate, order or "
                    "spare");
  GFI_TRY(create_punctured_code(b, CRC_NONE, parities));
  return parities == 2 ? send_in_order(b, label_bits)
                       : send_at_rate(b, label_bits, rate ? rate : "1_3");
}

/* ---- Many sub-channels ---- */

/* A value made only of numbers joined by + is the list itself. */
static gfec_status read_snrs(builder *b, const char *value) {
  gfi_text text;
  const size_t length = strlen(value);
  if (strspn(value, "0123456789.+-") == length) {
    char *list = GFI_NEW(&b->temporary, char, length);
    if (!list)
      return gfi_no_memory(b->error);
    for (size_t i = 0; i < length; i++)
      list[i] = (char)(value[i] == '+' ? ' ' : value[i]);
    GFI_TRY(gfi_text_from_bytes(&text, &b->temporary, "snrs", list, length, b->error));
  } else {
    GFI_TRY(gfi_text_open(&text, &b->temporary, value, GFI_MAX_LIST_BYTES, b->error));
  }
  return gfi_read_snrs(text, &b->mode->arena, &b->turbo->snrs, &b->turbo->subchannels, b->error);
}

/* Each packet begins where the last one ended, and the last fills its time slot. */
static gfec_status load_parts(builder *b) {
  gfi_turbo_mode *turbo = b->turbo;
  gfi_loading_request request = {.table = &turbo->table,
                                 .snrs = turbo->snrs,
                                 .subchannels = turbo->subchannels,
                                 .k = turbo->code.k,
                                 .common_rate = turbo->puncturing.common_rate};
  const size_t max_cells = gfi_max_cells(&turbo->table, request.k, request.subchannels);
  gfi_cell *scratch = GFI_NEW(&b->temporary, gfi_cell, max_cells);
  for (size_t p = 0; p < turbo->part_count; p++) {
    gfi_packet *packet = &turbo->parts[p].packet;
    request.first = b->mode->symbols % request.subchannels;
    request.fill_slot = p + 1 == turbo->part_count;
    packet->cells = GFI_NEW(&b->mode->arena, gfi_cell,
                            request.fill_slot ? max_cells : max_cells - request.subchannels);
    if (!scratch || !packet->cells)
      return gfi_no_memory(b->error);
    gfec_error cause;
    if (gfi_load_packet(packet, &request, scratch, &cause) != GFEC_OK)
      return gfi_fail(b->error, GFEC_ERROR_MODE, "%.400s", cause.message);
    turbo->parts[p].first_symbol = b->mode->symbols;
    b->mode->symbols += packet->span;
    b->mode->sent_bits += packet->sent_bits;
    if (b->mode->symbols > GFI_MAX_SPAN)
      return gfi_fail(b->error, GFEC_ERROR_MODE, "a frame would have more than %d symbols",
                      GFI_MAX_SPAN);
  }
  return GFEC_OK;
}

/* Lists a packet's labels in time order, by merging its segments. */
static void list_labels(int32_t *to, const gfi_packet *packet, const int32_t *rank) {
  size_t cell[GFI_MAX_ROWS], end[GFI_MAX_ROWS], bit[GFI_MAX_ROWS];
  for (size_t s = 0, cells = 0, bits = 0; s < packet->segment_count; s++) {
    cell[s] = cells;
    bit[s] = bits;
    end[s] = cells += packet->segments[s].symbols;
    bits += gfi_segment_bits(&packet->segments[s]);
  }
  for (;;) {
    size_t next = SIZE_MAX;
    for (size_t s = 0; s < packet->segment_count; s++)
      if (cell[s] < end[s] &&
          (next == SIZE_MAX || packet->cells[cell[s]].at < packet->cells[cell[next]].at))
        next = s;
    if (next == SIZE_MAX)
      return;
    const size_t width = packet->segments[next].label_bits;
    rank_bits(to, packet->source + bit[next], width, rank);
    to += width;
    bit[next] += width;
    cell[next]++;
  }
}

/* A line for each row in use: its sub-channels, and what the frame's packets put on them. */
static gfec_status describe_row(builder *b, unsigned row, size_t subchannels) {
  enum { KEY_BYTES = 16 };
  gfi_segment sum = {.label_bits = b->turbo->table.rows[row].label_bits};
  for (size_t p = 0; p < b->turbo->part_count; p++) {
    const gfi_packet *packet = &b->turbo->parts[p].packet;
    for (const gfi_segment *s = packet->segments; s < packet->segments + packet->segment_count; s++)
      if (s->row == row) {
        sum.symbols += s->symbols;
        sum.information += s->information;
        sum.parity += s->parity;
        sum.kept += s->kept;
      }
  }
  char *key = GFI_NEW(&b->mode->arena, char, KEY_BYTES);
  if (!key)
    return gfi_no_memory(b->error);
  snprintf(key, KEY_BYTES, "row_%u", row);
  return gfi_mode_describe(
      b->mode, b->error, key,
      "from %g dB, %u-%s: %zu sub-channels, %zu symbols, %zu information bits, %zu of %zu parity, "
      "%zu spare",
      (double)b->turbo->table.rows[row].from_db, 1U << sum.label_bits,
      sum.label_bits == 3 ? "PSK" : "QAM", subchannels, sum.symbols, sum.information, sum.kept,
      sum.parity, gfi_segment_bits(&sum) - sum.information - sum.kept);
}

static gfec_status describe_plan(builder *b) {
  gfec_mode *mode = b->mode;
  const gfi_turbo_mode *turbo = b->turbo;
  const size_t slots = mode->symbols / turbo->subchannels;
  size_t on_row[1 + GFI_MAX_ROWS] = {0};
  double snr_sum = 0;
  for (size_t i = 0; i < turbo->subchannels; i++) {
    on_row[1 + gfi_loading_row_of(&turbo->table, turbo->snrs[i])]++;
    snr_sum += turbo->snrs[i];
  }
  mode->threshold_db = 10 * log10(snr_sum / (double)turbo->subchannels);
  GFI_TRY(gfi_mode_describe(mode, b->error, "packets", "%zu", turbo->part_count));
  GFI_TRY(gfi_mode_describe(mode, b->error, "subchannels", "%zu", turbo->subchannels));
  GFI_TRY(gfi_mode_describe(mode, b->error, "unused_subchannels", "%zu", on_row[0]));
  GFI_TRY(gfi_mode_describe(mode, b->error, "slots", "%zu", slots));
  for (unsigned row = 0; row < turbo->table.count; row++)
    if (on_row[1 + row])
      GFI_TRY(describe_row(b, row, on_row[1 + row]));
  return GFEC_OK;
}

static gfec_status plan_frame(builder *b, size_t packets) {
  GFI_TRY(create_parts(b, packets));
  GFI_TRY(load_parts(b));
  int32_t *rank, *labels = GFI_NEW(&b->mode->arena, int32_t, b->mode->sent_bits);
  b->mode->permutation = labels;
  if (!labels)
    return gfi_no_memory(b->error);
  for (gfi_turbo_part *part = b->turbo->parts; part < b->turbo->parts + packets; part++) {
    GFI_TRY(place_part(b, &part->packet));
    GFI_TRY(append_part(b, part, &rank));
    list_labels(labels, &part->packet, rank);
    labels += part->packet.sent_bits;
  }
  GFI_TRY(describe_plan(b));
  if (b->turbo->antennas)
    gfi_antennas_resize(b->turbo->antennas, b->mode);
  return GFEC_OK;
}

static gfec_status build_adaptive(builder *b) {
  gfi_turbo_mode *turbo = b->turbo;
  int common = 0;
  long packets = 1;
  GFI_TRY(create_punctured_code(b, CRC_24A, 1));
  GFI_TRY(gfi_spec_choice(b->spec, "puncture", "variable|common", &common, b->error));
  GFI_TRY(gfi_spec_integer(b->spec, "packets", 1, MAX_PACKETS, &packets, b->error));
  GFI_TRY(gfi_mode_describe(b->mode, b->error, "puncture", "%s", common ? "common" : "variable"));
  turbo->puncturing.common_rate = common;
  gfi_loading_default(&turbo->table);
  const char *table = gfi_spec_path(b->spec, "table"), *snrs = gfi_spec_path(b->spec, "snrs");
  if (table) {
    gfi_text text;
    GFI_TRY(gfi_text_open(&text, &b->temporary, table, GFI_MAX_LIST_BYTES, b->error));
    GFI_TRY(gfi_read_loading_table(text, &turbo->table, b->error));
  }
  if (snrs)
    GFI_TRY(read_snrs(b, snrs));
  GFI_TRY(gfi_antennas_create(&turbo->antennas, b->mode, b->spec, &turbo->snrs, &turbo->subchannels,
                              b->error));
  if (turbo->snrs)
    return plan_frame(b, (size_t)packets);
  if (packets > 1)
    return gfi_fail(b->error, GFEC_ERROR_MODE, "packets=%ld needs snrs=FILE", packets);
  /* Without SNRs there is no frame, only the rules for gfec_adaptive. The sizes are the word's. */
  b->mode->payload_bits = turbo->payload_bits;
  b->mode->coded_bits = turbo->code.word_bits;
  b->mode->symbols = (turbo->code.word_bits + 1) / 2;
  b->mode->sent_bits = 2 * b->mode->symbols;
  return gfi_mode_describe(b->mode, b->error, "subchannels", "0");
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  gfec_status (*build)(builder *) = !strcmp(spec->name, "turbo")            ? build_fixed
                                    : !strcmp(spec->name, "turbo-lte")      ? build_lte
                                    : !strcmp(spec->name, "turbo-adaptive") ? build_adaptive
                                                                            : NULL;
  if (!build)
    return gfi_unknown_mode(spec, error);
  builder b = {mode, GFI_NEW(&mode->arena, gfi_turbo_mode, 1), spec, {0}, error};
  if (!b.turbo)
    return gfi_no_memory(error);
  mode->codec = &gfi_turbo_codec;
  mode->data = b.turbo;
  mode->has_soft_output = mode->has_extrinsic_output = true;
  const gfec_status status = build(&b);
  gfi_arena_free(&b.temporary);
  return status;
}

static const char *list(size_t index) {
  static const char *const examples[] = {"turbo-lte,k=6144", "turbo,k=4096,qam=16,rate=5_8",
                                         "turbo-adaptive,k=4096,snrs=0+3+7+11+15+19",
                                         "turbo-adaptive,antennas=2x2,receiver=eigen,snr=12"};
  return index < GFI_COUNT(examples) ? examples[index] : NULL;
}

const gfi_scheme gfi_scheme_turbo = {"turbo", create, list};
