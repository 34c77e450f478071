/* The modes that the suite draws from: all that the library lists, and variants with keys. */
#ifndef INVARIANTS_MODES_H
#define INVARIANTS_MODES_H

#include "random.h"

enum { NAME_BYTES = 1024 };

/* Names a mode or a stream mode of family number `turn`, counted cyclically. A family is a stream
 * family or the modes that share a first word, and each gets the same time, however many modes it
 * lists. */
void draw_mode(char name[NAME_BYTES], size_t turn, gfec_noise *random);

#endif
