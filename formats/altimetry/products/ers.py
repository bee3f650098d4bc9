"""ERS-1 and ERS-2, as ESA's REAPER project reprocessed them."""

from .product import Product, Rate

ERS_REAPER = Product(
    "ERS REAPER",
    Rate("time", "lat", "lon", "alt", "ocean_range"),
    Rate("time_20hz", "lat_20hz", "lon_20hz", "alt_20hz", "ocean_range_20hz"),
    "ssha",
    "mean_sea_surface_1 mean_sea_surface_2",
    {
        "dry": "model_dry_tropo_corr",
        "wet": "rad_wet_tropo_corr model_wet_tropo_corr",
        "iono": "iono_corr_gps iono_corr_model",
        "ssb": "sea_state_bias",
        "solid_tide": "solid_earth_tide",
        # Unlike Jason's, this ocean tide holds neither the load tide nor the long periods.
        "ocean_tide": "ocean_tide_sol1 ocean_tide_sol2",
        "load_tide": "load_tide_sol1 load_tide_sol2",
        "equilibrium_tide": "ocean_tide_equil ?",
        "long_tide": "(ocean_)?tide_non_equil ?",
        "pole_tide": "pole_tide",
        # Despite its name, the first holds the inverse barometer too.
        "dac": "hf_fluctuations_corr inv_bar_corr",
    },
    {
        "wet_model": "model_wet_tropo_corr",
        "iono_model": "iono_corr_model",
        "swh": "swh swh_signed",
        "sigma0": "ocean_sig0",
        "range_rms": "ocean_range_rms",
        "range_count": "ocean_range_numval",
        "surface": "surface_type",
        "ice": "ice_flag",
    },
    validity={"alt_state_flag": (2,), "ocean_qual_flag_20hz": (0,)},  # 2 is tracking, in ocean mode
    mission="ERS",
)
