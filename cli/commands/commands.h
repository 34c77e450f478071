/* The subcommands, one a file. main.c has checked the operand count, the back end, and that -o is
 * given to those that write a file. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "common/options.h"

int run_list(const options *given);
int run_info(const options *given);
int run_encode(const options *given);
int run_channel(const options *given);
int run_decode(const options *given);
int run_scan(const options *given);
int run_sim(const options *given);
int run_bench(const options *given);

#endif
