#!/bin/sh
# usage: exports.sh NM SHARED_LIBRARY STATIC_LIBRARY
# The shared library must export exactly the names in packaging/exports.txt, and the static one
# must define no global name that could clash with a user's.
set -eu
export LC_ALL=C
"$1" -D --defined-only "$2" | awk '{ print $3 }' | sort |
  diff -u "$(dirname "$0")/../packaging/exports.txt" -
# Names that begin with an underscore or hold a dot are the compiler's.
"$1" -g --defined-only "$3" |
  awk 'NF == 3 && $3 !~ /^(gfec_|gfi_|_)|\./ { print "stray name: " $3; found = 1 } END { exit found }'
