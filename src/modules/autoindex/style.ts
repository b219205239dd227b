/** For listings without an IndexStyleSheet. It holds no character that XHTML would need escaped. */
export const STYLE = `<style>
:root { color-scheme: light dark }
body { max-width: 60rem; margin: 0 auto; padding: 1rem; font: 1rem/1.4 system-ui, sans-serif }
h1 { font-size: 1.4rem; overflow-wrap: anywhere }
pre { overflow-x: auto }
address { margin-top: 1rem; opacity: .7 }
#indexnames { padding: 0; list-style: none }
#indexnames a, td.indexcolname a { display: block; padding: .5rem 0; overflow-wrap: anywhere }
#indexnames a, #indexlist a { text-decoration: none }
#indexnames li, #indexlist td { padding: 0 .5rem }
#indexnames li:hover, #indexlist tr:hover td { background: #8882 }
#indexlist { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
#indexlist th { padding: .3rem .5rem; text-align: left; font-size: .85rem }
#indexlist .indexbreakrow th { padding: 0 }
#indexlist hr { margin: 0; border: 0; border-top: 1px solid #8886 }
#indexlist img { vertical-align: middle }
#indexlist .indexcolicon { width: 1px; padding: 0 }
#indexlist .indexcolsize { text-align: right }
td.indexcollastmod, td.indexcolsize, td.indexcoldesc { font-size: .85rem; opacity: .75 }
.indexcollastmod, .indexcolsize { width: 1px; white-space: nowrap }
.undescribed .indexcoldesc { display: none }
@media (max-width: 36rem) {
  body { padding: .5rem }
  #indexlist tr { display: flex; flex-wrap: wrap; align-items: center }
  #indexlist .indexcolicon, .indexcollastmod, .indexcolsize { width: auto }
  .indexcolname, .indexbreakrow th { flex: 1 }
  .indexcolsize { min-width: 2.2rem }
  .indexcoldesc { flex-basis: 100%; overflow-wrap: anywhere }
}
</style>`;
