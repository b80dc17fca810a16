"""Which observation a forecast is scored against, and why. docs/truth.md has the rules in words.

Start at `target_truth`, which gives one target's observations as they were known on any date. Its
steps are, in order:

Reading
    columns       what each column of a file means; the same for every file that a user brings
    files         one file's rows, respelled in the hub's terms
    versions      those rows, checked and staged as dated versions
    hub_files     staging one of the hub's files
    own_truth     staging a user's `--truth`, which serves one target
Dating
    snapshots     which of the hub's files belong together
    editions      what each file held over time, from the store, the folder or git
    dating        which of those versions were known on a date
Choosing
    rules         where a target's truth may come from: the hub, a source or a file
    series        the SQL that takes each newest value, and makes weeks of days
    choice        ranking the versions, with the oracle above all
    matching      finding each task's observation
    exclusions    the observations that a profile or `--exclude` leaves out

`census` reads the populations that turn rates into counts, and `starter` writes a profile for
truth files that hubscore could only guess at.
"""
