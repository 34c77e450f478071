/* The version of these headers. gfec_version() gives that of the library at run time. */
#ifndef GIGAFEC_VERSION_H
#define GIGAFEC_VERSION_H

#define GFEC_VERSION_MAJOR 0
#define GFEC_VERSION_MINOR 2
#define GFEC_VERSION_PATCH 0

#endif
