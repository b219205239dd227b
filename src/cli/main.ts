#!/usr/bin/env node
/** The command, under the path that units and scripts may name. */
import "./pinion.cjs";
