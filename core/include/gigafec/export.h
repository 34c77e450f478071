/* Linkage of the public functions. */
#ifndef GIGAFEC_EXPORT_H
#define GIGAFEC_EXPORT_H

#ifdef __cplusplus
#define GFEC_API extern "C" __attribute__((visibility("default")))
#else
#define GFEC_API __attribute__((visibility("default")))
#endif

#endif
