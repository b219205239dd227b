/** The shell commands that put Pinion in httpd's place, and httpd back. */
import fs from "node:fs";
import { fileURLToPath } from "node:url";
import { DEBIAN, type Layout, RHEL } from "../../src/cli/layouts.js";
import { toText } from "../../src/http/bytes.js";
import { type Installation, setAside } from "./installation.js";

export const PINION = fileURLToPath(new URL("../../src/cli/pinion.cjs", import.meta.url));

export interface Commands {
  readonly over: readonly string[];
  readonly back: readonly string[];
}

/** What init scripts and systemd give a service. */
const SERVICE_PATH = ["/usr/local/sbin", "/usr/local/bin", "/usr/sbin", "/usr/bin", "/sbin", "/bin"];
const INIT_HOOK = "/lib/lsb/init-functions.d/50-pinion";
/** Given a path, pidof wants that very file to be running, and Pinion's is Node. So the init script would stop nothing. */
const PIDOF_BY_NAME = `if [ "\${DAEMON-}" = ${DEBIAN.program} ]; then pidof() { command pidof apache2; }; fi`;

const quoted = (word: string): string => (/^[\w/.,:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

const command = (...words: string[]): string => words.map(quoted).join(" ");

/** A symlink will do if a service finds this same Node. */
function install(program: string): string[] {
  const node = SERVICE_PATH.map((directory) => `${directory}/node`).find(fs.existsSync);
  const isRunnable = (fs.statSync(PINION).mode & 0o100) !== 0;
  if (isRunnable && node && fs.realpathSync(node) === process.execPath) return [command("ln", "-s", PINION, program)];
  const script = command("printf", "%s\\n", `#!${process.execPath}`, `import(${JSON.stringify(PINION)});`);
  return [`${script} > ${program}`, `chmod 755 ${program}`];
}

/** httpd's -k stop returns before its ports are free. */
const awaitStop = (pidFile: string | undefined): string[] =>
  pidFile === undefined ? [] : [`while [ -e ${quoted(toText(pidFile))} ]; do sleep 1; done`];

function onDebian(): Commands {
  const { program } = DEBIAN;
  const [stop, start] = ["service apache2 stop", "service apache2 start"];
  const divert = `dpkg-divert --local --rename --divert ${setAside(program)}`;
  const needsHook = !fs.existsSync("/run/systemd/system");
  const hook = needsHook ? [`echo ${quoted(PIDOF_BY_NAME)} > ${INIT_HOOK}`] : [];
  // Unless httpd's program is set aside, it is the one that would be removed.
  const remove = `[ ! -e ${setAside(program)} ] || rm -f ${program}${needsHook ? ` ${INIT_HOOK}` : ""}`;
  return {
    over: [stop, `${divert} --add ${program}`, ...install(program), ...hook, start],
    back: [stop, remove, `${divert} --remove ${program}`, start],
  };
}

function byRenaming(layout: Layout, pidFile: string | undefined): Commands {
  const { program } = layout;
  const control = (verb: string): string =>
    layout === RHEL ? `systemctl ${verb} httpd` : `${layout.root}/bin/apachectl ${verb}`;
  const stop = [control("stop"), ...(layout === RHEL ? [] : awaitStop(pidFile))];
  return {
    over: [...stop, `mv -n ${program} ${setAside(program)}`, ...install(program), control("start")],
    back: [...stop, `mv ${setAside(program)} ${program}`, control("start")],
  };
}

/** No service is known to run this configuration, so each server is started by hand. */
function byHand({ source, root, file, envvars, httpd = "httpd" }: Installation, pidFile: string | undefined): Commands {
  const flags = Object.entries({ "-D": source.defines, "-C": source.before, "-c": source.after }).flatMap(
    ([flag, words]) => words.flatMap((word) => [flag, toText(word)]),
  );
  const [theirs, ours] = [[httpd], [process.execPath, PINION]].map((words) =>
    command(...words, "-d", root, "-f", file, ...flags),
  );
  const variables = envvars === undefined ? [] : [command("export", `APACHE_CONFDIR=${root}`), command(".", envvars)];
  return {
    over: [...variables, `${theirs} -k stop`, ...awaitStop(pidFile), `${ours} -k start`],
    back: [...variables, `${ours} -k stop`, `${theirs} -k start`],
  };
}

export function commandsFor(installation: Installation, pidFile: string | undefined): Commands {
  const { layout } = installation;
  if (!layout) return byHand(installation, pidFile);
  const { over, back } = layout === DEBIAN ? onDebian() : byRenaming(layout, pidFile);
  // To do it twice would lose httpd's program, or write over Pinion's through the symlink.
  return { over: fs.existsSync(setAside(layout.program)) ? [] : over, back };
}
