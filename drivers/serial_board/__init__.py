"""Boards on a serial port, in SerialPlot's three formats: ASCII lines, plain binary and custom frames."""
