"""The logger's daily irrigation decision, which mirrors the host's `interrow.irrigation`.

`decider` reads each finished `day` back from the journal and gives it to a `Grader`, from `fixed`
or `zones`. A grader's `read` goes through the day's records, and its `assess_zone` then returns
each zone's stress. `ledger` keeps the state between days, and `decision` makes the message.
"""
