id: gigafec_decoder
label: gigafec Decoder
category: '[gigafec]'
flags: [python]

parameters:
- id: mode
  label: Mode
  dtype: string
  default: wifi-1944-1/2
- id: input
  label: Input
  dtype: enum
  options: [symbols, llrs, soft_bits]
  option_labels: [Symbols, LLRs (positive is 0), Soft bits (positive is 1)]
  option_attributes:
    dtype: [complex, float, float]
- id: iterations
  label: Maximum iterations
  dtype: int
  default: '25'
  hide: part
- id: threads
  label: Threads (0 for all cores)
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: '${ input.dtype }'}

outputs:
- {domain: stream, dtype: byte}
- {domain: message, id: frames, optional: true}

asserts:
- ${ iterations > 0 and threads >= 0 }

templates:
  imports: import gigafec.gnuradio
  make: gigafec.gnuradio.Decoder(${mode}, input="${input}", iterations=${iterations}, threads=${threads} or None)

documentation: |-
  Decodes frames to payload bits, one in a byte. The first input item starts a frame. Amplitude and
  SNR are estimated. A frame that failed keeps its place.

  Each frame's result (ok, iterations, corrected, snr_db) is a dictionary in the tag "frame" and on
  the port "frames".

file_format: 1
