"""Files, sheets and cells as people save them. `fmsplan.data.reader` is the way in."""
