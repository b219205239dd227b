/** Inline, so that the page needs no second request to a server that may be struggling. */
export const STYLE = `<style>
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --text: #1b2028; --soft: #59626f; --line: #d9dde3;
  --accent: #1a5fc4; --warn: #9a5200 }
@media (prefers-color-scheme: dark) {
  :root { --page: #12151a; --card: #1c2129; --text: #e5e8ed; --soft: #9ba5b3; --line: #343c48;
    --accent: #7ab2ff; --warn: #f2b35c }
}
body { max-width: 72rem; margin: 0 auto; padding: 1rem; background: var(--page); color: var(--text);
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums }
h1 { margin: .5rem 0 0; font-size: 1.5rem; overflow-wrap: anywhere }
h2 { margin: 1.75rem 0 .5rem; font-size: 1.1rem }
p, address, dt, th, small { color: var(--soft) }
p, address { margin: .4rem 0 }
a { color: var(--accent) }
a[aria-current] { color: var(--text); font-weight: 600; text-decoration: none }
nav { display: flex; flex-wrap: wrap; gap: .25rem 2rem; margin: .5rem 0 1rem }
nav a { display: inline-block; padding: .25rem .3rem }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); gap: .6rem; margin: 0 }
dl > div, .table { background: var(--card); border: 1px solid var(--line); border-radius: .5rem }
dl > div { padding: .6rem .8rem }
dd { margin: 0; font-size: 1.4rem; font-weight: 600 }
small { display: block; font-size: .8rem; font-weight: 400 }
.table { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-size: .9rem }
th, td { padding: .4rem .6rem; text-align: left; white-space: nowrap }
th { font-weight: 500 }
td { border-top: 1px solid var(--line) }
meter { width: 3rem }
.warn { color: var(--warn); font-weight: 600 }
</style>`;
