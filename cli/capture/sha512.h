/* SHA-512 (FIPS 180-4), the checksum of a SigMF dataset. */
#ifndef CLI_CAPTURE_SHA512_H
#define CLI_CAPTURE_SHA512_H

#include <stddef.h>
#include <stdint.h>

enum { SHA512_BLOCK_BYTES = 128, SHA512_DIGITS = 128 };

typedef struct sha512 {
  uint64_t state[8], bytes;
  uint8_t block[SHA512_BLOCK_BYTES];
} sha512;

void sha512_start(sha512 *hash);
void sha512_add(sha512 *hash, const void *bytes, size_t count);
void sha512_finish(sha512 *hash, char digits[SHA512_DIGITS + 1]);

#endif
