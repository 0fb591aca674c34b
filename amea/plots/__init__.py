"""Each plotted quantity and each standard plot, declared once, and the renderers that draw them."""
