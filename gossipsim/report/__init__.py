"""Tables, figures and the web page. They read results, and never simulate."""
