"""Print layouts: a sheet's projection, its layers, and the page that shows them."""
