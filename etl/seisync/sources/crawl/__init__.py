"""Crawling a map's place search. `amap` and `tianditu` hold all that is particular to one map."""
