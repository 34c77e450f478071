# cmake -DNAME=array -DINPUTS="a;b" -DOUTPUT=header -P embed.cmake
# Joins files into one C array. The includer may define EMBEDDED as the array's attributes.
set(bytes "")
foreach(input ${INPUTS})
  file(READ ${input} more HEX)
  string(APPEND bytes "${more}")
endforeach()
string(REGEX REPLACE "(..)" "0x\\1," bytes "${bytes}")
file(WRITE ${OUTPUT} "#ifndef EMBEDDED\n#define EMBEDDED\n#endif\n"
                     "static const unsigned char ${NAME}[] EMBEDDED = {${bytes}};\n")
