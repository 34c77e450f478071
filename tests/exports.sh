#!/bin/sh
# usage: exports.sh NM SHARED_LIBRARY STATIC_LIBRARY
# The shared library must export exactly the functions of the public headers, and the static
# one must define no global name that could clash with a user's.
set -eu
export LC_ALL=C
declared=$(cat "$(dirname "$0")"/../core/include/gigafec/*.h | tr '\n' ' ' |
  grep -o 'GFEC_API [^(;#]*(' | grep -o 'gfec_[a-z0-9_]*($' | tr -d '(' | sort)
exported=$("$1" -D --defined-only "$2" | awk '{ print $3 }' | sort)
if [ "$declared" != "$exported" ]; then
  echo "Declared in the public headers or exported, but not both:"
  printf '%s\n' "$declared" "$exported" | sort | uniq -u
  exit 1
fi
# Names that begin with an underscore or hold a dot are the compiler's.
"$1" -g --defined-only "$3" |
  awk 'NF == 3 && $3 !~ /^(gfec_|gfi_|_)|\./ { print "stray name: " $3; found = 1 } END { exit found }'
