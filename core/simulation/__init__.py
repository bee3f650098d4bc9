"""Simulated surveys with a known answer, for tests, benchmarks and users' own trials.

`survey` flies one mission over point masses. `twin` flies several over the field of a seafloor, and
`real_earth` over EGM2008; `ships` sails cruises over either. The point masses, the cones, the radar
echoes and the ships deliberately share no numerical method with the code that they check.
The twin ocean does share Parker's series and the
plate with `seafloor`, so the tests check its field against a direct sum.

A seed must keep its result: do not change the order or the number of random draws.
"""
