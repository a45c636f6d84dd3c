export interface ClusterConfig {
  database: string;
  /** Without one, the data folder is taken to be shared. */
  bucket?: { url: string; accessKeyId: string; secretAccessKey: string; region: string };
  /** A web server runs no jobs, and a worker serves no pages. Without a role, a process is both. */
  role?: "web" | "worker";
}
