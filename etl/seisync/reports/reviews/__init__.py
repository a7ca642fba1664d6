"""A review in words for the person who decides it: the question, the evidence and the advised answer.

- `questions` words the question, and `reasons` the stored reason for asking it.
- `nearby_findings` and `advice` read the review alone.
- `county_evidence` searches the county's other places, through `missing_records`, `new_sites` or `pairs`.
- `answers` says which button the advice favours, and withdraws advice that would store a doubtful name.

`seisync.pipeline.queries.review_evidence` puts these together.
"""
