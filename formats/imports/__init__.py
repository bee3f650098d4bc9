"""The stages of `track_files`, which reads many files into one `Tracks`.

`sources` lists the files, and `recognition` finds the reader of each. `merging` joins the `parts`
that were read: it calls `copies`, `pass_labels` and `earlier_steps` in turn.
"""
