#include "stream/families.h"

#include "common/message.h"
#include "stream/ethernet.h"
#include "stream/ofec.h"
#include "stream/s2pl.h"

#include <string.h>

static const stream_family families[] = {
    {.name = "eth",
     .encode = eth_encode,
     .decode_lanes = eth_decode,
     .sim = eth_sim,
     .bench = eth_bench},
    {.name = S2PL_NAME,
     .encode = s2pl_encode,
     .decode = s2pl_decode,
     .takes_samples = true,
     .instead = "is framing for recordings: name the frames' mode instead, such as "
                "s2-normal-8psk-3/5"},
    {.name = OFEC_FAMILY,
     .encode = ofec_encode,
     .decode = ofec_decode,
     .sim = ofec_sim,
     .bench = ofec_bench},
};

const stream_family *stream_family_of(const char *name) {
  const char *family = gfec_stream_family(name);
  for (size_t i = 0; family && i < sizeof families / sizeof families[0]; i++)
    if (!strcmp(family, families[i].name))
      return &families[i];
  return NULL;
}

int stream_refuse(const stream_family *family) {
  return fail(STATUS_INPUT, "%s %s", family->name,
              family->instead ? family->instead : "is a stream mode, which this does not take");
}

int stream_check_mode(const char *name) {
  gfec_stream *stream;
  gfec_error error;
  if (gfec_stream_create(&stream, name, GFEC_DESCRIPTION, NULL, &error))
    return fail_library(&error);
  gfec_stream_destroy(stream);
  return STATUS_OK;
}

int stream_create(gfec_stream **stream, const char *name, gfec_stream_role role,
                  gfec_stream_options wanted, const options *given) {
  const gfec_options decoding = options_for_library(given);
  wanted.size = sizeof wanted;
  wanted.decoding = &decoding;
  wanted.threads = (uint32_t)given->threads;
  gfec_error error;
  return gfec_stream_create(stream, name, role, &wanted, &error) ? fail_library(&error) : STATUS_OK;
}
