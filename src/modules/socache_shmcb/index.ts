import { defineModule, withoutEffect } from "../../api/index.js";

const unused = withoutEffect("no memcached or Redis server is contacted.", "duration", "server");

export default defineModule({
  name: "socache_shmcb",
  summary: "Has no effect: SSLSessionCache and CacheSocache have their shared memory with or without it.",
  aliases: ["socache_dbm", "socache_memcache", "socache_redis"],
  defaults: {},
  directives: { MemcacheConnTTL: unused, RedisConnPoolTTL: unused, RedisTimeout: unused },
});
