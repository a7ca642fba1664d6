"""Deciding reviews, one at a time or in workbooks that go to the counties and come back."""
