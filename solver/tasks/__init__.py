"""From a request's fields to its result, one way.

A `Draft` lays the fields over their model's and adds a table's columns; `building` checks the
validated request into a `Task`; and the task is solved. Wherever a problem and a fit differ, the
step asks the request's `Kind`, of which `kinds` has one for each.
"""
