"""The marine product of Sentinel-3, and CryoSat-2's ocean product, which shares its layout."""

from .product import Product, Rate

SENTINEL_3 = Product(
    "Sentinel-3, CryoSat-2 ocean",
    Rate("time_01", "lat_01", "lon_01", "alt_01", "range_ocean_01_ku"),
    Rate("time_20_ku", "lat_20_ku", "lon_20_ku", "alt_20_ku", "range_ocean_20_ku"),
    "ssha_01_ku",
    "mean_sea_surf_sol1_01 mean_sea_surf_sol2_01",
    {
        "dry": "mod_dry_tropo_cor(_zero_altitude)?_01 mod_dry_tropo_cor_meas_altitude_01",
        "wet": "rad_wet_tropo_cor_01_ku gpd_wet_tropo_cor_01 "
        "rad_wet_tropo_cor_sst_gam_01_ku mod_wet_tropo_cor(_zero_altitude)?_01",
        "iono": "iono_cor_alt_filtered_01_ku iono_cor_alt_01_ku iono_cor_gim_01(_ku)?",
        "ssb": "sea_state_bias_01_ku",
        "solid_tide": "solid_earth_tide_01",
        "ocean_tide": "ocean_tide_sol2_01 ocean_tide_sol1_01",
        "long_tide": "ocean_tide_non_eq_01 ?",
        "pole_tide": "pole_tide_01",
        "internal_tide": "internal_tide(_sol1)?_01 ?",
        "barometer": "inv_bar_cor_01 ?",
        "fluctuations": "hf_fluct_cor_01 ?",
    },
    {
        "wet_model": "mod_wet_tropo_cor(_zero_altitude)?_01",
        "iono_model": "iono_cor_gim_01(_ku)?",
        "swh": "swh_ocean_01_ku",
        "sigma0": "sig0_ocean_01_ku",
        "range_rms": "range_ocean_rms_01_ku",
        "range_count": "range_ocean_numval_01_ku",
        "surface": "surf_type_01",
        "rain": "rain_flag_01_ku",
    },
)
