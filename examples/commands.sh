#!/bin/sh
# Most commands, on the sample. Run it in an empty folder.
set -e
xdrought sample
xdrought spi pre.nc --scale 3 --scale 12 -o spi.nc
xdrought spei pre.nc --temperature tmp.nc --scale 12 --dates 1956 -o spei.tif
xdrought spti pre.nc --temperature tmp.nc --dates 1956-09 -o spti.png
xdrought palmer pre.nc --temperature tmp.nc --capacity 150 -o palmer.nc
xdrought standardize tmp.nc --scale 3 --dry high -o heat.nc
xdrought percent-of-normal pre.nc --scale 12 --dates last -o percent.tif
xdrought deciles rain.csv --locations stations.csv --units mm --dates 1956 -o deciles.csv
xdrought events spi.nc --variable spi_12 --end-threshold 0 -o droughts.csv
xdrought track spi.nc --variable spi_12 --figure worst.png -o tracks.csv
xdrought return-periods spi.nc --variable spi_12 --region=-106,39,-105,40 -o periods.csv
xdrought season pre.nc --regions districts.geojson --by name --months 7-9 --trigger 10 --seasons seasons.csv -o triggers.csv
xdrought synthesize pre.nc --years 100 --seed 1 -o synthetic.nc
xdrought bulletin pre.nc --regions districts.geojson --by name --date 1956-09 -o bulletin
xdrought outlook pre.nc --regions districts.geojson --by name --ahead 3 -o outlook.csv
xdrought class-areas spi.nc --variable spi_3 --regions districts.geojson --by name --or-worse -o areas.csv
xdrought zonal-means pre.nc --regions districts.geojson --by name -o means.csv
xdrought forecast rain.csv --locations stations.csv --units mm --select station=050848 --trees 100 -o forecast.csv
xdrought markov spi.nc --variable spi_3 --region=-106,39,-105,40 -o chain.csv
xdrought check rain.csv --locations stations.csv --units mm --filled filled.csv -o checks.csv
xdrought compare pre.nc --gauges rain.csv --locations stations.csv -o scores.csv
xdrought krige rain.csv --locations stations.csv --units mm --dates 1956-07 -o rain.tif
xdrought eof spi.nc --variable spi_12 --modes 4 --zones 3 --figure modes.png -o modes.nc
