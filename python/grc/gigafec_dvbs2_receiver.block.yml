id: gigafec_dvbs2_receiver
label: gigafec DVB-S2 Receiver
category: '[gigafec]'
flags: [python]

parameters:
- id: sps
  label: Samples a symbol (0 to estimate)
  dtype: real
  default: '0'
- id: rolloff
  label: Roll-off (0 to estimate)
  dtype: real
  default: '0'
- id: stream
  label: Stream (-1 for the first)
  dtype: int
  default: '-1'
  hide: part
- id: keys
  label: Further keys
  dtype: string
  default: ''
  hide: part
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
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: byte}
- {domain: message, id: frames, optional: true}

asserts:
- ${ iterations > 0 and threads >= 0 }
- ${ -1 <= stream <= 255 }

templates:
  imports: import gigafec.gnuradio
  make: |-
    gigafec.gnuradio.Dvbs2Receiver(
        sps=${sps} or None,
        rolloff=${rolloff} or None,
        stream=None if ${stream} < 0 else ${stream},
        keys=${keys},
        iterations=${iterations},
        threads=${threads} or None)

documentation: |-
  Turns the samples of a DVB-S2 or S2X carrier into a transport stream. It finds timing, carrier,
  level and each frame's MODCOD itself. Further keys are those of the mode s2-pl, such as gold=7.

  Each frame's result (ok, gap, mode, snr_db, carrier_offset and more) is a dictionary in the tag
  "frame" and on the port "frames".

file_format: 1
