id: gigafec_encoder
label: gigafec Encoder
category: '[gigafec]'
flags: [python]

parameters:
- id: mode
  label: Mode
  dtype: string
  default: wifi-1944-1/2
- id: output
  label: Output
  dtype: enum
  options: [symbols, bits]
  option_labels: [Symbols, Codeword bits]
  option_attributes:
    dtype: [complex, byte]

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: '${ output.dtype }'}

templates:
  imports: import gigafec.gnuradio
  make: gigafec.gnuradio.Encoder(${mode}, output="${output}")

documentation: |-
  Encodes payload bits, one in a byte, to symbols of mean energy 1 or to the codeword's bits.
  gigafec.modes() lists the modes.

file_format: 1
