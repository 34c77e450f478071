#include "stream/ofec_report.h"

#include "common/message.h"
#include "common/threads.h"

#include <jansson.h>
#include <math.h>

void ofec_count(ofec_totals *sum, const gfec_stream_frame *frame, const gfec_ofec_facts *facts) {
  sum->frames++;
  sum->failed += !frame->ok;
  sum->failed_edges += !frame->ok && facts->edge;
  sum->gaps += frame->gap != 0;
  sum->erased += facts->erased;
  if (frame->ok && sum->frames == sum->failed + 1) /* a slip spoils a frame's SNR */
    sum->noise_sum[0] = sum->noise_sum[1] = (double)(sum->measured = 0);
  if (frame->ok) {
    sum->ber_sum += facts->pre_fec_ber;
    sum->last_ok = *facts;
  }
  if (facts->snr[0] > 0 && (frame->ok || sum->failed == sum->frames)) {
    sum->measured++;
    for (size_t p = 0; p < 2; p++)
      sum->noise_sum[p] += 1.0 / facts->snr[p];
  }
}

static json_t *decibels(double db) {
  return isfinite(db) ? json_real(round(100 * db) / 100) : json_null();
}

static json_t *text_of(const char *text) {
  char escaped[PATH_BYTES];
  escape_text(escaped, sizeof escaped, text);
  return json_string(escaped);
}

static json_t *symbol_facts(const gfec_ofec_facts *facts) {
  const double x = facts->snr[0], y = facts->snr[1];
  return json_pack("{so so so sb sb sb}", "snr_db", decibels(10 * log10(2 * x * y / (x + y))),
                   "snr_x_db", decibels(10 * log10(x)), "snr_y_db", decibels(10 * log10(y)),
                   "swapped", facts->swapped, "conjugated_x", facts->conjugated[0], "conjugated_y",
                   facts->conjugated[1]);
}

int ofec_report_frame(output *report, uint64_t number, const gfec_stream_frame *frame,
                      const gfec_ofec_facts *facts, bool has_symbols, const char *mode,
                      const char *file_name) {
  /* Corrections in a frame that failed say little about its errors. */
  json_t *line = json_pack(
      "{sI sb sb sb sI sI sI sI so so so}", "frame", (json_int_t)number, "ok", frame->ok, "edge",
      facts->edge, "gap", frame->gap, "position",
      (json_int_t)(has_symbols ? frame->position / 2 : frame->position), "iterations",
      (json_int_t)frame->iterations, "corrected", (json_int_t)facts->corrected, "erased",
      (json_int_t)facts->erased, "pre_fec_ber", json_real(facts->pre_fec_ber), "margin_db",
      decibels(frame->ok || has_symbols ? facts->margin_db : NAN), "mode", text_of(mode));
  char text[3 * PATH_BYTES];
  size_t length = 0;
  if (line && !(has_symbols && json_object_update_new(line, symbol_facts(facts))) &&
      !(file_name && json_object_set_new(line, "file", text_of(file_name))))
    length = json_dumpb(line, text, sizeof text - 1, JSON_COMPACT | JSON_REAL_PRECISION(5));
  json_decref(line);
  if (!length || length >= sizeof text)
    return fail_memory();
  text[length] = '\n';
  return output_write(report, text, length + 1);
}

void ofec_summarise(const ofec_totals *sum, const gfec_stream *stream, double seconds,
                    const options *given) {
  const ofec_sizes sizes = ofec_sizes_of(stream);
  const gfec_ofec_facts *seen = &sum->last_ok;
  if (seen->swapped || seen->conjugated[0] || seen->conjugated[1])
    say("polarisations: %s first, X %sconjugated, Y %sconjugated", seen->swapped ? "Y" : "X",
        seen->conjugated[0] ? "" : "not ", seen->conjugated[1] ? "" : "not ");
  char edges[48] = "", ber[48] = "", snr[64] = "", margin[48] = "";
  double esn0_db = NAN;
  if (sum->failed_edges)
    snprintf(edges, sizeof edges, " (%llu at an edge)", (unsigned long long)sum->failed_edges);
  if (sum->failed < sum->frames) {
    const double mean = sum->ber_sum / (double)(sum->frames - sum->failed);
    snprintf(ber, sizeof ber, ", pre-FEC BER %.2e", mean);
    esn0_db = gfec_ofec_esn0_db(stream, mean);
  }
  if (sum->measured) {
    const double x = sum->noise_sum[0] / (double)sum->measured,
                 y = sum->noise_sum[1] / (double)sum->measured;
    snprintf(snr, sizeof snr, ", Es/N0 X %.2f dB, Y %.2f dB", -10 * log10(x), -10 * log10(y));
    esn0_db = -10 * log10((x + y) / 2);
  }
  if (isfinite(esn0_db))
    snprintf(margin, sizeof margin, ", margin %.2f dB", esn0_db - sizes.limit_db);
  const char *backend = "";
  gfec_backend_select(given->backend, &backend, NULL);
  const size_t threads = thread_count(given);
  say("%llu frame%s, %llu failed%s%s%s%s, %.1f Mbit/s (%s, %zu thread%s)",
      (unsigned long long)sum->frames, sum->frames == 1 ? "" : "s", (unsigned long long)sum->failed,
      edges, ber, snr, margin, 8e-6 * (double)(sum->frames * sizes.payload_bytes) / seconds,
      backend, threads, threads == 1 ? "" : "s");
}
