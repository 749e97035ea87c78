"""Strategic noise maps under Directive 2002/49/EC."""
