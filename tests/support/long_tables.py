"""Two passes in a table such as the Copernicus Marine toolbox writes."""

import numpy as np

ANOMALIES = np.round(0.12 + 0.05 * np.sin(np.arange(40) / 4), 3)


def long_table(*variables):
    """`sla_unfiltered` has the `ANOMALIES`, and any other variable is 1 m higher."""
    rows = [
        "variable,platform_id,time,longitude,latitude,depth,pressure,value,value_qc,institution"
    ]
    for name in variables:
        for at, value in enumerate(ANOMALIES + (name != "sla_unfiltered")):
            day, step = divmod(at, 20)
            time = f"2023-11-{14 + day}T22:13:{step:02}Z"
            place = f"{-125.6 + day / 4 + step / 50:.5f},{-30.8 + 0.055 * step:.5f}"
            rows.append(f"{name},j3,{time},{place},-0.0,,{value:.3f},1,Somewhere")
    return "\n".join(rows)
