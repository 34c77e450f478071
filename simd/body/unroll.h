/* UNROLL(n) before a loop keeps its arrays of vectors in registers. With a sanitizer's checks in
 * every copy of the loop, one file would take minutes to compile. */
#ifndef GFI_UNROLL_H
#define GFI_UNROLL_H

#ifdef __has_feature
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define GFI_SANITIZED
#endif
#endif

#if defined(GFI_SANITIZED) || defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define UNROLL(times)
#else
#define PRAGMA(text) _Pragma(#text)
#define UNROLL(times) PRAGMA(GCC unroll times)
#endif

#endif
