"""Jobs: desk (what routes call) -> store (the record) -> runner -> pool -> worker -> work."""
