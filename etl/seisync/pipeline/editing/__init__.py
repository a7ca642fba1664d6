"""An operator's own change to one record, from the pages or `seisync record`."""
