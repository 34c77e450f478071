/* gfec_mode_threshold_db is within 0.3 dB of the Es/N0 for 1 % frame errors. */
#include "support/link.h"

static const double TOLERANCE_DB = 0.3;

/* Long frames have steep error curves, and need fewer trials. */
static void assert_threshold(const char *name) {
  gfec_mode *mode = mode_named(name);
  const double threshold_db = gfec_mode_threshold_db(mode);
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  const size_t frames = bits > 4000 ? 300 : bits > 900 ? 1500 : 4000;
  gfec_mode_destroy(mode);
  const size_t below = count_frame_errors(name, NULL, threshold_db - TOLERANCE_DB, frames, 1);
  const size_t above = count_frame_errors(name, NULL, threshold_db + TOLERANCE_DB, frames, 2);
  if (below <= frames / 100 || above >= frames / 100)
    fail_msg("%s at %.2f dB: %zu and %zu of %zu frames fail below and above", name, threshold_db,
             below, above, frames);
}

static void wifi(void **state) {
  (void)state;
  assert_threshold("wifi-648-1_2");
  assert_threshold("wifi-648-5_6");
  assert_threshold("wifi-1296-2_3");
  assert_threshold("wifi-1944-3_4");
  assert_threshold("vht,bw=80,mcs=9,nss=2,fec=ldpc,length=1500");
  assert_threshold("vht,bw=20,mcs=0,fec=ldpc,length=100");
  assert_threshold("vht,bw=40,mcs=1,fec=bcc,length=100");
  assert_threshold("vht,bw=20,mcs=7,fec=bcc,length=60");
}

static void nr(void **state) {
  (void)state;
  assert_threshold("nr-bg1");
  assert_threshold("nr-bg1,z=64,rows=6");
  assert_threshold("nr-bg2,z=32");
  assert_threshold("nr,a=25104,r1024=658,g=39112,qm=4");
  assert_threshold("nr,a=5000,r1024=873,qm=8");
  assert_threshold("nr,a=256,r1024=120,qm=2");
}

static void turbo(void **state) {
  (void)state;
  assert_threshold("turbo-lte,k=6144");
  assert_threshold("turbo-lte,k=256,crc=24a");
  assert_threshold("turbo,k=4096,qam=16,rate=5_8");
  assert_threshold("turbo,k=1000,qam=128,rate=1_2,crc=24a");
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(wifi), cmocka_unit_test(nr),
                                     cmocka_unit_test(turbo)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
