"""Reading a table.

It may be CSV, TSV, aligned text or xlsx, gzipped or in a zip; in UTF-8, 16 or 32 or Windows-1252;
with decimal commas, thousands separators, units in cells, titles, comments, blank rows and totals.
Any other cell in a column that is used stops the reading, with its line.

- An ECG's columns are named `ECG`, `EKG` or as a lead. Its rate comes from a time column or a line
  above the data. Its unit comes from a name, or from decimals that span 0.2 to 8 mV; else it is
  counts, and amplitudes are withheld. One lost sample is a gap if the stamps are regular, and
  0.15 s if they are arrival times. A clock that goes back is a gap of 1 s.
- Intervals are a bare list, or a column named `RR`, `IBI`, `NN` or `interval`, in whichever of s
  and ms gives 24 to 250 bpm. They must add up to their time column, which also shows 1/1024 s, rows
  written newest first, exact copies and lost beats: from 20 ms, or 2 s with arrival times. Another
  mismatch of over 4% gives a warning. A value held for several rows is one beat.
- Rising values are beat times. Whole ones with no unit may be sample numbers, and are refused until
  you say which. So are heart rates in bpm, and more than six unnamed columns.
- A column such as `ID` gives a subject for each person, and so does each sheet or member. Where a
  column names each row's quantity, `--channel KIND` chooses the rows.
- Unix times are given in UTC. A date such as 01/02/2024 is not used, nor one before 1971.
- The exports of Apple Watch, Elite HRV, Polar Flow, Polar Sensor Logger, Kubios and FatMaxxer are
  known. A Movesense's CSV does not name its device: give `--unit 0.38147uV` for amplitudes.
"""
