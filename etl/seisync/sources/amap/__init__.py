"""Crawling the Amap web service's polygon search."""
