#include "modes.h"

#include <gigafec/stream.h>
#include <string.h>

enum { MAX_NAMES = 2048, MAX_DRAWS = 100 };

#define LIFTING "{2|3|7|15|16|26|32|44|52|64|72|104|128|176|208|240|288|352|384}"
#define HARD_CODE "{rs|rs8|bch}"

/* Each {a|b|c} stands for one of its parts. A draw that the library refuses is made again, so a
 * pattern need not know which values go together. */
static const char *const patterns[] = {
    "cable-{normal|short}-{1024|4096}qam-{1_2|2_3|3_4|5_6|8_9|9_10},demux={a|b|c|d|none}",
    "ldpc,file=" MATRIX_FOLDER "/regular.qc{|,puncture=0+30}",
    "mimo-short-{1_2|2_3|3_4|5_6},qam={4+4|16+4|16+16|64+16}{|,rx=3}{|,precoding=dct}"
    ",detector={mmse|joint}",
    "mimo-short-{1_2|3_4},qam={4+4+4|16+16+16+16|256+256}{|,rx=4|,rx=8}{|,order=degree}",
    "mlc-{16|32|64|256|1024}qam,ldpc={2_3|5_6|s2-short-qpsk-3_4|pon-50g|turbo-lte}"
    ",second=" HARD_CODE ",top=" HARD_CODE "{|,passes=2}",
    "mlc-{64|256}qam,ldpc=s2-short-qpsk-3_4,top=uncoded",
    "nr-bg{1|2},z=" LIFTING "{|,rows=6|,rows=8|,rows=13|,rows=24|,rows=42}{||,fillers=8}",
    "nr,a={24|256|1000|3824|3840|8424|16896|25104|50184},r1024={120|308|449|616|682.5|772|873}"
    ",qm={1|2|4|6|8|10}{|,layers=2}{||,rv=0+2}{|,rnti=0x4601,nid=7}",
    "ofec,encoders={2|4},qam={4|16}",
    "eth-{25g|50g|100g|100g-kr4|200g|400g|800g},period={8|64}{|,lanes=1|,lanes=4|,lanes=8}"
    "{|,precode=1}{|,skew=900,shuffle=1,invert=0}",
    "pon-50g,k={2560|9000|14592}",
    "rs-{kp4|kr4|g709},interleave={1|2|3|4|16}",
    "rs-{kp4|g709},n={100|204|255}",
    "s2-pl,modcod={s2-short-qpsk-3_4|s2-short-8psk-2_3|s2-normal-16apsk-3_4|s2-normal-32apsk-9_10|"
    "s2x-normal-64apsk-4_5},pilots={on|off},sps={1|2|2.4}{||,gold=7}",
    "turbo-lte,k={40|104|512|1056|4096|6144}{|,crc=24a|,crc=24b}",
    "turbo,k={100|378|1530|4001|4096},qam={4|8|16|32|64|128|256|1024},rate={1_4|1_3|1_2|5_8|3_4}"
    "{|,crc=24a}{|,interleaver=s-random}{|,order=interleave-first}",
    "turbo-adaptive,k={512|4096},snrs={3+7+12|0+5+20+9|18}{|,puncture=common}{|,packets=3}",
    "turbo-adaptive,k=1024,antennas={2x2|2x3},tones=16,snr={10|20},receiver={eigen|mmse|zf}",
    "vht,bw={20|40|80|160},mcs={0|1|2|3|4|5|6|7|8|9},nss={1|1|2|3},fec={bcc|ldpc}"
    ",length={1|14|100|260|1500|4000}",
};

static size_t family_length(const char *name) { return strcspn(name, "-,"); }

static bool same_family(const char *a, const char *b) {
  if (gfec_stream_family(a) || gfec_stream_family(b))
    return gfec_stream_family(a) == gfec_stream_family(b);
  return family_length(a) == family_length(b) && !strncmp(a, b, family_length(a));
}

static size_t list_names(const char **names) {
  size_t count = 0;
  for (size_t i = 0; gfec_mode_list(i) && count < MAX_NAMES; i++)
    names[count++] = gfec_mode_list(i);
  for (size_t i = 0; gfec_stream_list(i) && count < MAX_NAMES; i++)
    names[count++] = gfec_stream_list(i);
  return count;
}

/* One of the names of the same family as `member`, or NULL if there is none. */
static const char *pick_relative(const char *const *names, size_t count, const char *member,
                                 gfec_noise *random) {
  const char *chosen = NULL;
  for (size_t i = 0, seen = 0; i < count; i++)
    if (same_family(names[i], member) && one_in(random, ++seen))
      chosen = names[i];
  return chosen;
}

static void expand(char *name, const char *pattern, gfec_noise *random) {
  while (*pattern) {
    if (*pattern != '{') {
      *name++ = *pattern++;
      continue;
    }
    const char *chosen = pattern + 1;
    for (size_t seen = 0; *pattern != '}'; pattern += 1 + strcspn(pattern + 1, "|}"))
      if (one_in(random, ++seen))
        chosen = pattern + 1;
    pattern++;
    for (; *chosen != '|' && *chosen != '}'; chosen++)
      *name++ = *chosen;
  }
  *name = '\0';
}

/* A stream mode must have a transmitter, which some lack without keys. */
static bool exists(const char *name) {
  if (gfec_stream_family(name)) {
    const gfec_stream_options options = {.size = sizeof options, .threads = 1};
    gfec_stream *stream;
    const bool created = !gfec_stream_create(&stream, name, GFEC_TRANSMITTER, &options, NULL);
    gfec_stream_destroy(stream);
    return created;
  }
  gfec_mode *mode;
  const bool created = gfec_mode_create(&mode, name, NULL) == GFEC_OK;
  gfec_mode_destroy(mode);
  return created;
}

void draw_mode(char name[NAME_BYTES], size_t turn, gfec_noise *random) {
  static const char *names[MAX_NAMES], *families[MAX_NAMES];
  static size_t name_count, family_count;
  if (!name_count) {
    name_count = list_names(names);
    for (size_t i = 0; i < name_count; i++) {
      size_t family = 0;
      while (family < family_count && !same_family(families[family], names[i]))
        family++;
      families[family] = names[i];
      family_count += family == family_count;
    }
  }
  if (!family_count)
    abort();
  /* If every draw fails, the caller reports the last one. */
  for (size_t draws = 0; draws < MAX_DRAWS; draws++) {
    const char *listed = pick_relative(names, name_count, families[turn % family_count], random);
    const char *pattern = pick_relative(patterns, COUNT(patterns), listed, random);
    if (pattern && !one_in(random, 3))
      expand(name, pattern, random);
    else
      snprintf(name, NAME_BYTES, "%s", listed);
    if (exists(name))
      return;
  }
}
