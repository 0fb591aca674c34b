"""The fast Bokeh plot."""
