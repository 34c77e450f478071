/* What recorders say in the names of their files:
 *
 *     gqrx     gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw
 *     SatDump  DATE_TIME_RATESPS_FREQUENCYHz.EXTENSION
 *
 * Numbers are in Hz, and have at most 12 digits. Other text may come before and after. */
#ifndef CLI_CAPTURE_RECORDER_NAME_H
#define CLI_CAPTURE_RECORDER_NAME_H

typedef enum recorder { RECORDER_NONE, RECORDER_GQRX, RECORDER_SATDUMP } recorder;

typedef struct recorder_name {
  recorder writer;
  double sample_rate, frequency; /* Hz; 0 with RECORDER_NONE */
} recorder_name;

/* `name` is without its folder. */
recorder_name recorder_name_parse(const char *name);

#endif
